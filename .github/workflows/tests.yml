name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # a check runs the notebooks of an earlier release
      - uses: actions/setup-python@v6
        with:
          # The last is the default. The other serves the check on PyMC 6 and ArviZ 1.
          python-version: |
            3.13
            3.11
          cache: pip
          cache-dependency-path: requirements.lock
      - run: bash .ci/run
