"""The mesh as arrays: faces, patches, Γ_T and cohomology generators."""
