"""What the overview and the export both take from a study's books. It stores nothing."""
