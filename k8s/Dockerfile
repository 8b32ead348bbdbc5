# From the root of the checkout: ./dev package && docker build -f k8s/Dockerfile -t ringd:0.1.0 dist
FROM debian:12-slim
COPY ringd_*.deb /tmp/
RUN apt-get update \
    && apt-get install -y --no-install-recommends /tmp/ringd_*.deb \
    && rm -rf /tmp/ringd_*.deb /var/lib/apt/lists/* \
    && install -d -o 65532 -g 65532 /var/lib/ringd
USER 65532:65532
WORKDIR /var/lib/ringd
EXPOSE 7400 7401
CMD ["ringd", "--data", "/var/lib/ringd"]
