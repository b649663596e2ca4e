name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        node: [20, 22, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      # Some tests make namespaces and mounts, which takes root here.
      - if: runner.os == 'Linux'
        run: |
          bash .ci/debian-packages
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          sudo env "PATH=$PATH" CI=true npm test
      - if: runner.os != 'Linux'
        run: npm test
