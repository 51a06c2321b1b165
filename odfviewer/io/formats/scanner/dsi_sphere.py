"""The 642 directions that a DSI Studio file means when it stores none."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sphere import icosphere, unit

# DSI Studio numbers the vertices from the top down, and those of one height by no rule. These are the places of its
# first half among the vertices sorted by -z, x and y, as found in .fib.gz files, which do store them.
_PLACES = """
0 4 2 5 1 3 8 10 6 9 7 14 12 15 11 13 21 19 23 25 17 16 24 22 18 20 29 27 30 26 28 33 35 31 34 32 41 43 39 37 36 38 42
40 45 44 49 47 50 46 48 56 54 58 60 52 51 59 57 53 55 66 68 67 65 64 62 70 69 61 63 74 72 75 71 73 78 80 76 79 77 86 84
88 90 82 81 89 87 85 83 96 98 94 92 100 91 97 95 99 93 104 102 101 103 105 111 109 113 115 107 106 114 112 108 110 121
119 125 117 116 124 122 118 120 123 131 133 129 127 135 134 126 128 132 130 137 136 139 140 138 143 145 141 142 144 151
149 153 155 147 146 154 148 152 150 158 161 163 159 157 165 164 156 162 160 171 167 168 172 173 169 175 166 170 174 179
177 180 176 178 186 184 188 190 182 181 189 183 185 187 196 194 198 200 192 191 199 193 195 197 208 204 203 205 206 202
210 209 201 207 218 214 219 211 215 212 213 216 220 217 223 221 224 225 222 226 229 233 234 230 231 235 227 232 228 240
241 243 239 245 244 236 237 238 242 249 248 247 250 246 258 254 255 256 260 259 251 253 257 252 264 261 265 268 269 266
270 262 267 263 271 279 275 274 278 276 272 280 277 273 284 286 288 281 283 285 282 290 289 287 294 291 298 299 295 292
293 297 296 300 329 304 313 336 320 302 327 334 306 331 311 322 315 338 318 301 325 317 333 309
"""


def default_vertices() -> np.ndarray:
    """(642, 3) in voxel axes: a divided icosahedron with a corner on z and the next towards x. i + 321 opposes i."""
    golden = (1 + np.sqrt(5)) / 2
    x, z = unit(np.array([[1, -golden, 0], [golden, 1, 0]]))
    vertices = icosphere(642).vertices @ np.column_stack([x, np.cross(z, x), z])
    rounded = vertices.round(6)
    half = vertices[np.lexsort((rounded[:, 1], rounded[:, 0], -rounded[:, 2]))][list(map(int, _PLACES.split()))]
    return np.vstack([half, -half])
