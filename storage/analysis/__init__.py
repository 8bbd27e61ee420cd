"""What reads a store: the accessor `ds.ebcm`, its plots and its exports."""
