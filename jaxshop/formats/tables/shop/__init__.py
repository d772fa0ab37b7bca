"""The tables of a real shop: orders, routings, machines, changeovers, shifts and downtime."""
