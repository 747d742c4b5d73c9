"""Pages and API routes for applications, members' files, contracts and the public register."""
