# One image for servers and workers. From the repository's root:
#   docker build -f infra/Dockerfile -t tunery .
FROM rust:1-bookworm AS rust

FROM node:24-bookworm AS build
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
WORKDIR /source
COPY . .
RUN mkdir /packed && npm pack --pack-destination /packed && mv /packed/*.tgz /packed/tunery.tgz

FROM node:24-bookworm-slim
# The Vulkan loader, and what NVIDIA's driver links to once its container runtime has mounted it.
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates libegl1 libvulkan1 libxext6 \
  && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/tunery
COPY infra/image-packages.json package.json
# Nothing needs an install script, and one of LanceDB's optional packages would download with its own.
RUN --mount=type=bind,from=build,source=/packed,target=/packed \
  npm install --ignore-scripts /packed/tunery.tgz \
  && npm cache clean --force \
  && install -d -o node -g node /var/lib/tunery
ENV PATH=/opt/tunery/node_modules/.bin:$PATH
# Where GKE mounts NVIDIA's libraries.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
ENV TUNERY_HOME=/var/lib/tunery NVIDIA_DRIVER_CAPABILITIES=compute,graphics,utility
ENV MALLOC_MMAP_THRESHOLD_=524288
# The user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/tunery
EXPOSE 5000
ENTRYPOINT ["tunery"]
CMD ["serve", "--host", "0.0.0.0"]
