FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
# Installing builds too. The optional drivers are kept, so that one image serves every map.
RUN npm ci \
  && npm pkg set --json dependencies="$(node -p 'const p = require("./package.json"); JSON.stringify({ ...p.dependencies, ...p.peerDependencies })')" \
  && npm pkg delete devDependencies peerDependencies peerDependenciesMeta \
  && npm prune --omit=dev

FROM node:22-bookworm-slim
# Temporal's worker reads the system's roots for TLS.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
COPY --from=build /app/package.json /app/efface.schema.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/prisma/migrations /app/prisma/migrations
COPY --from=build /app/proto /app/proto
COPY --from=build /app/examples /app/examples
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/efface
ENV NODE_ENV=production
USER node
# Mount the map here as efface.yml.
WORKDIR /etc/efface
ENTRYPOINT ["efface"]
CMD ["worker"]
