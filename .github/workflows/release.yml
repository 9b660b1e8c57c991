name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-22.04, windows-latest, macos-latest] # a Linux bundle needs a system as new as its builder
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install ".[bundle]"
      - name: Install the libraries that the bundle's Qt needs
        if: runner.os == 'Linux'
        run: python -m saddlepoint.cli.system_libraries xcb --yes
      - run: python scripts/bundle.py dist
      - run: python scripts/try_bundle.py dist
      - name: Pack, keeping links and permissions
        working-directory: dist
        run: |
          archive="../Saddlepoint-$RUNNER_OS-$RUNNER_ARCH"
          case "$RUNNER_OS" in
            Linux) tar -czf "$archive.tar.gz" Saddlepoint ;;
            macOS) ditto -c -k --keepParent Saddlepoint.app "$archive.zip" ;;
            Windows) 7z a "$archive.zip" Saddlepoint ;;
          esac
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: Saddlepoint-*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: bundle
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Draft a release, for a maintainer to publish
        run: gh release create "$GITHUB_REF_NAME" Saddlepoint-* --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
