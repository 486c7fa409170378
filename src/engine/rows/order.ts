/**
 * Groups the nodes so that each group comes before those that it points at: children before parents. The nodes of a
 * cycle are one group. This is Tarjan's algorithm, which finishes a group only after all that point at it.
 */
export function childrenFirst<Node>(nodes: Node[], pointsAt: (child: Node, parent: Node) => boolean): Node[][] {
  const groups: Node[][] = [];
  const numbers = new Map<Node, number>();
  const open: Node[] = [];
  const visit = (node: Node): number => {
    const number = numbers.size;
    const depth = open.length;
    numbers.set(node, number);
    open.push(node);
    let lowest = number;
    for (const child of nodes.filter((other) => pointsAt(other, node))) {
      if (!numbers.has(child)) lowest = Math.min(lowest, visit(child));
      else if (open.includes(child)) lowest = Math.min(lowest, numbers.get(child) ?? lowest);
    }
    if (lowest === number) groups.push(open.splice(depth).reverse());
    return lowest;
  };
  for (const node of nodes) if (!numbers.has(node)) visit(node);
  return groups;
}
