name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    env:
      # The docs and the tests hold text that Windows' own code page cannot.
      PYTHONUTF8: "1"
    steps:
      - name: Keep the fixtures' line ends
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Run the README's test command
        run: |
          command=$(grep -m 1 'venv .*pytest' README.md)
          if [ "$RUNNER_OS" = Windows ]; then
            command=$(echo "$command" | sed 's|python3 |python |; s|\.venv/bin/|.venv/Scripts/|g')
          fi
          # With CI set, the browser tests insist on a `chromium`, which not every runner has.
          CI= bash -c "$command"
