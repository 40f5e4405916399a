name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # .ci/run installs Debian 12's PostgreSQL 15, PgBouncer and Chromium with apt-get, so it needs that system and root.
    # The image has no micromamba, so the script skips PostgreSQL 18 and runs everything on 15.
    container:
      image: node:22-bookworm
      # An init process reaps the servers that the tests stop or kill.
      options: --user root --init
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # The workspace belongs to the runner's user, and the package test clones it as root.
      - name: Let git use the workspace
        run: |
          git config --system --add safe.directory "$GITHUB_WORKSPACE"
          git config --system --add safe.directory "$GITHUB_WORKSPACE/.git"
      - run: .ci/run
