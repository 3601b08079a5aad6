# Builds the image for both architectures, runs the demo in it, and keeps it as an artifact. Nothing is published.
name: image
on:
  push: {branches: [main], tags: ["v*"]}
  pull_request:
permissions:
  contents: read
jobs:
  build:
    strategy:
      matrix:
        include:
          - {arch: amd64, runner: ubuntu-24.04}
          - {arch: arm64, runner: ubuntu-24.04-arm}
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: docker build --platform linux/${{ matrix.arch }} --tag clustersizer:0.1.0 .
      - run: docker run --rm --read-only --cap-drop ALL --network none clustersizer:0.1.0 demo
      - run: docker save --output clustersizer-${{ matrix.arch }}.tar clustersizer:0.1.0
      - uses: actions/upload-artifact@v4
        with:
          name: clustersizer-${{ matrix.arch }}
          path: clustersizer-${{ matrix.arch }}.tar
