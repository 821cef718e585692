FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock ./
COPY crates crates
COPY src src
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked && install -D target/release/tonepress out/tonepress

FROM debian:bookworm-slim
COPY --from=build /source/out/tonepress /usr/local/bin/tonepress
USER 10001:10001
ENV TONEPRESS_LISTEN=0.0.0.0:8080 TONEPRESS_LOG_FORMAT=json
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=2s CMD ["tonepress", "health"]
ENTRYPOINT ["tonepress"]
CMD ["serve"]
