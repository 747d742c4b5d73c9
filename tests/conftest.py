from scripts.catalogs import compile_catalogs

compile_catalogs()
