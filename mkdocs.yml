site_name: trendmap
use_directory_urls: false  # The site then opens from a folder, with no server.
theme: {name: readthedocs, highlightjs: false}
exclude_docs: "*.py"
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_", "!^(blocks|given|selected|unreachable|marginal|estimate)$"]
nav:
  - index.md
  - Begin: [tutorial.md, concepts.md, glossary.md, moving.md]
  - Data: [catalog.md, inputs.md, stations.md, aggregation.md]
  - Models: [models.md, assessments.md]
  - Results: [product.md, report.md, python.md, reference.md]
  - Running: [operations.md, publishing.md, large.md]
  - Background: [validation.md, benchmarks.md, architecture.md]
