"""From executed chapters to the published site: its pages, downloads, lesson kit and PDF."""
