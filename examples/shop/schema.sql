create table customer (
  id integer primary key,
  name text not null,
  email text not null unique,
  avatar text,
  active boolean not null default true,
  deleted_at timestamptz
);

create table product (
  id integer primary key,
  title text not null,
  price numeric(8, 2) not null
);

create table purchase (
  id integer primary key,
  customer_id integer not null references customer,
  placed_on date not null,
  ship_to text not null
);
create index on purchase (customer_id);

create table purchase_item (
  purchase_id integer not null references purchase,
  product_id integer not null references product,
  quantity integer not null,
  primary key (purchase_id, product_id)
);

create table review (
  id integer primary key,
  product_id integer not null references product,
  author_id integer not null references customer,
  stars integer not null,
  signature text,
  body text
);
create index on review (author_id);

-- Filled from a form, so it has no foreign key, and addresses are spelt as people typed them.
create table newsletter (
  address text primary key,
  joined_on date not null
);
create index on newsletter (lower(btrim(address)));
