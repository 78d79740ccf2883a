"""The one solve that every command uses: helper solves, LNS, warm starts, and the solution pool between them."""
