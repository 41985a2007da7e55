"""Bovine brucellosis in a herd (Araújo 2021)."""
