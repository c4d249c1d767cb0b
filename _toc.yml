format: jb-book
root: index
parts:
  - caption: The paper, reproduced
    numbered: 1
    chapters:
      - file: chapters/decomposition
  - caption: Reference
    chapters:
      - file: docs/api
      - file: docs/parameters
      - file: docs/contributing
      - file: docs/bibliography
