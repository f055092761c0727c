name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "0 3 * * 0"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # What every change must pass.
  checks:
    runs-on: ubuntu-24.04
    container: debian:12
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git ca-certificates
      - uses: actions/checkout@v4
      - run: .ci/run

  # Ubuntu is not Debian 12, so this also tries the way in through conda-forge.
  packages:
    runs-on: ubuntu-24.04
    env:
      VDBTOOLS_FROM: conda
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: ./run demo
      - run: ./run packages
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: build/packages

  # Every week, and on request.
  matrix:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-24.04
    container:
      image: debian:12
      options: --privileged # The job 'minimal' mounts /proc in a chroot.
    strategy:
      fail-fast: false
      matrix:
        command:
          - compat
          - matrix openvdb13 minimal hosts
          - matrix arm bare
          - matrix gcc
          - matrix openvdb13-gcc
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git ca-certificates curl bzip2
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      - uses: mamba-org/setup-micromamba@v2
      - run: ./run ${{ matrix.command }}
