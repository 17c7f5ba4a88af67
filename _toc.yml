format: jb-book
root: book/chapters/index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/chapters/01-dupire
      - file: book/chapters/02-rescaling
      - file: book/chapters/03-algorithm
      - file: book/chapters/04-synthetic
      - file: book/chapters/05-dax
      - file: book/chapters/06-spx
      - file: book/chapters/07-discussion
      - file: book/chapters/08-scorecard
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/chapters/09-fast
      - file: book/chapters/11-spline
      - file: book/chapters/10-your-quotes
      - file: book/chapters/12-pricing
      - file: book/chapters/13-extending
      - file: book/chapters/14-month
  - caption: Look it up
    chapters:
      - file: book/notation
      - file: book/paper-map
      - file: book/bibliography
  - caption: Manual
    chapters:
      - file: book/manual/install
      - file: book/manual/command-line
      - file: book/manual/quotes
      - file: book/manual/surfaces
      - file: book/manual/pricing
      - file: book/manual/histories
      - file: book/manual/notebooks
      - file: book/manual/files
      - file: book/manual/api
  - caption: The project
    chapters:
      - file: book/chapters/benchmarks
      - file: book/manual/architecture
      - file: book/manual/contributing
      - file: book/chapters/status
