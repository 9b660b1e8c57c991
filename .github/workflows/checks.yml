name: Checks

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        working-directory: Müller and Søn # as in many a user's folder
    steps:
      - uses: actions/checkout@v4
        with:
          path: Müller and Søn
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python run.py solve depots
      - run: python run.py test
