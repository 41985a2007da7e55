"""What is done when: starts, dated changes and actions, and the rates in force."""
