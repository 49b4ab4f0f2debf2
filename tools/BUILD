exports_files(["new-plan"])
