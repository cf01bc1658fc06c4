repos:
  - repo: local
    hooks:
      - id: check
        name: ruff, mypy and the import contract, as in CI
        entry: make check
        language: system
        pass_filenames: false
        always_run: true
      - id: test
        name: the tests, as in CI
        entry: make test
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
