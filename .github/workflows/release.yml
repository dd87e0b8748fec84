# Builds and tests the binaries of every platform, and packs them into one tarball. A version tag also publishes it.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  binaries:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x64, runner: ubuntu-24.04, image: "node:20-bookworm", levels: baseline avx2 avx512 }
          - { name: linux-arm64, runner: ubuntu-24.04-arm, image: "node:20-bookworm", levels: neon }
          - { name: linuxmusl-x64, runner: ubuntu-24.04, image: "node:20-alpine", levels: baseline avx2 avx512 }
          - { name: linuxmusl-arm64, runner: ubuntu-24.04-arm, image: "node:20-alpine", levels: neon }
          - { name: darwin-arm64, runner: macos-15, levels: neon }
          - { name: darwin-x64, runner: macos-15-intel, levels: baseline avx2 }
          - { name: win32-x64, runner: windows-2022, levels: baseline avx2 avx512 }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    env:
      BUILD: >-
        npm ci --ignore-scripts && npm run prebuild -- ${{ matrix.levels }} &&
        npx vitest run test/parity test/oracle test/contract
    steps:
      - uses: actions/checkout@v4
      - name: Build and test in the oldest supported image
        if: matrix.image
        run: >-
          docker run --rm --volume "$PWD:/source" --workdir /source ${{ matrix.image }}
          sh -c "if command -v apk; then apk add g++ make python3; fi && $BUILD"
      - uses: actions/setup-node@v4
        if: ${{ !matrix.image }}
        with:
          node-version: 20
      - name: Install OpenMP
        if: runner.os == 'macOS'
        run: brew install libomp
      - name: Build and test
        if: ${{ !matrix.image }}
        run: eval "$BUILD"
      - name: Add the licence of LLVM's OpenMP runtime
        if: runner.os == 'macOS'
        run: cp "$(brew --prefix libomp)/LICENSE.TXT" prebuilds/${{ matrix.name }}/NOTICE
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: prebuilds/${{ matrix.name }}

  package:
    needs: binaries
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/download-artifact@v4
        with:
          path: prebuilds
      - run: npm ci --ignore-scripts && npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: widemargin-*.tgz
      - name: Publish, with this workflow as the package's trusted publisher
        if: startsWith(github.ref, 'refs/tags/v')
        run: npm publish ./widemargin-*.tgz
