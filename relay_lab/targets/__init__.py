"""What campaigns and plans fire at: in this process, in a service, on a wire, or a researcher's."""
