format: jb-book
root: index
parts:
  - caption: The paper, reproduced
    numbered: 1
    chapters:
      - file: chapters/decomposition
      - file: chapters/dominicks
  - caption: Past the paper
    numbered: 1
    chapters:
      - file: chapters/anatomy
      - file: chapters/drift
      - file: chapters/your_data
      - file: chapters/planning
  - caption: Reference
    chapters:
      - file: docs/api
      - file: docs/parameters
      - file: docs/dominicks
      - file: docs/drift
      - file: docs/your_data
      - file: docs/contributing
      - file: docs/bibliography
