"""The subclass of quimb's MPS that holds U(1) blocks. Importing any module here imports quimb."""
