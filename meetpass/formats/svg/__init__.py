"""Pictures as SVG: the time–distance graph, a site's tracks, the network's map and the speed profile.

They use presentation attributes only, with no style sheet or script, so they look the same in a browser
under a strict content security policy, in a vector editor and on paper.
"""
