"""The programs behind scripts/bench, scripts/demo and scripts/draw-nodes.

Each expects a running throwaway cluster, named by PGHOST and PGDATA.
"""
