"""Who can meet whom: generating networks, putting individuals on their nodes, and measuring and drawing them."""
