format: jb-book
root: index
parts:
  - caption: The paper, reproduced
    numbered: 1
    chapters:
      - file: chapters/generator
      - file: chapters/decomposition
      - file: chapters/eight_intervals
      - file: chapters/frontier
      - file: chapters/aggregation
      - file: chapters/paule_mandel
      - file: chapters/dominicks
      - file: chapters/robustness
      - file: chapters/replication
      - file: chapters/scorecard
  - caption: Past the paper
    numbered: 1
    chapters:
      - file: chapters/moves
      - file: chapters/anatomy
      - file: chapters/drift
      - file: chapters/information
      - file: chapters/contest
      - file: chapters/endogeneity
      - file: chapters/your_data
      - file: chapters/planning
      - file: chapters/experiment
  - caption: In class
    numbered: 1
    chapters:
      - file: chapters/explorer
      - file: chapters/classroom
      - file: chapters/problem_set
  - caption: Help for readers
    chapters:
      - file: docs/start
      - file: docs/notation
      - file: docs/bibliography
  - caption: For teachers, analysts and programmers
    chapters:
      - file: docs/lesson
        sections:
          - file: docs/edition
      - file: docs/rerun
        sections:
          - file: docs/own_methods
          - file: docs/parameters
      - file: docs/sales_files
        sections:
          - file: docs/dominicks
      - file: docs/reference
        sections:
          - file: docs/readings
          - file: docs/performance
          - file: docs/contributing
