"""The live dashboard, on Mesa's SolaraViz.

`settings`, `forecast`, `live`, `sample` and `charts` hold the logic, and need no browser.
`controls` and `page` are the Solara components, and `server` serves them.
"""
