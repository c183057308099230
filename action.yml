name: guardq check
description: Grade results of the retrial queue with guard channels against proved references.

inputs:
  arguments:
    description: What follows `guardq check`, such as `results.csv --rtol 1e-9`. Quotes group words; no shell reads it.
    required: true
  install:
    description: More for pip to install beside guardq, such as `.` for the package that holds a Python solver.
    default: ""
  python:
    description: The interpreter, of version 3.11 or later.
    default: python3

runs:
  using: composite
  steps:
    - shell: bash
      env:
        GUARDQ_ARGUMENTS: ${{ inputs.arguments }}
        GUARDQ_INSTALL: ${{ inputs.install }}
        GUARDQ_PYTHON: ${{ inputs.python }}
      # .ci/run runs everything below the next line.
      run: |
        "$GUARDQ_PYTHON" -m venv "$RUNNER_TEMP/guardq"
        with_words() {
          "$RUNNER_TEMP/guardq/bin/python" -c 'import os, shlex, sys
        os.execv(sys.executable, [sys.executable, "-P", "-m", *sys.argv[2:], *shlex.split(sys.argv[1])])' "$@"
        }
        with_words "$GUARDQ_INSTALL" pip install -q "$GITHUB_ACTION_PATH"
        with_words "$GUARDQ_ARGUMENTS" guardq check
