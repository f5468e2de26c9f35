-- A multilayer network with one row for each pair and layer. Each value of `color` is a color.
-- `--at-least '*=10%'` then asks for a tenth of every layer.
SELECT source AS src,
       target AS dst,
       layer AS color
FROM edges
