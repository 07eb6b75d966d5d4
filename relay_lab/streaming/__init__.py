"""The merging unit: samples from a model or a record, as sampled values on a link."""
