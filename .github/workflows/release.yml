# A tag such as v0.1.0 drafts a release with one tarball for each platform, and the Python wheel.
name: release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

env:
  DO_NOT_TRACK: 'true'

defaults:
  run:
    shell: bash

jobs:
  pack:
    strategy:
      fail-fast: false
      matrix:
        include:
          # In an older Ubuntu than the runner's, so that the addon asks for an old glibc.
          - { runner: ubuntu-24.04, container: 'buildpack-deps:jammy', platform: linux-x64 }
          - { runner: ubuntu-24.04-arm, container: 'buildpack-deps:jammy', platform: linux-arm64 }
          - { runner: macos-15, platform: darwin-arm64 }
          - { runner: windows-2022, platform: win32-x64 }
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: matrix.container
        run: |
          curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
      - run: rustup update stable && rustup default stable
      - name: Pack
        run: |
          npm pack
          file=$(ls tunery-*.tgz)
          mv "$file" "${file%.tgz}-${{ matrix.platform }}.tgz"
      - name: Install outside the checkout, and use it
        run: |
          tarball=$(ls "$PWD"/tunery-*.tgz)
          cd "$(mktemp -d)"
          cp "$tarball" tunery.tgz
          npm install --ignore-scripts ./tunery.tgz
          npx tunery datasets generate shop --out orders.csv
          npx tunery evaluate orders.csv --algorithm als
          # The embedded PostgreSQL needs a Unix socket.
          [ "$RUNNER_OS" = Windows ] || npx tunery demo
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: tunery-*.tgz

  wheel:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: python3 -m pip wheel --no-deps ./clients/python
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: tunery-*.whl

  draft:
    if: github.ref_type == 'tag'
    needs: [pack, wheel]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes tunery-*.tgz tunery-*.whl
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
