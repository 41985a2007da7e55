"""How a model file is shown: its rules in words, its columns and its colours."""
