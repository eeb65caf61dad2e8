# From the repository's root: docker build --file deploy/Dockerfile --tag mirrorball:0.1.0 .
ARG NODE_IMAGE=node:24-bookworm-slim
ARG NATS_IMAGE=nats:2.10.22
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${NATS_IMAGE} AS nats

FROM ${NODE_IMAGE} AS build
RUN command -v setcap || (apt-get update && apt-get install -y --no-install-recommends libcap2-bin)
WORKDIR /src
COPY --from=nats /nats-server /nats-server
COPY . .
RUN node scripts/setup.mjs && deploy/image/assemble /image "$(command -v node)" /nats-server

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Mirrorball" org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /image /
USER 65532:65532
EXPOSE 179 8179
ENTRYPOINT ["mirrorball"]
CMD ["run", "--config", "/etc/mirrorball/router.yaml"]
