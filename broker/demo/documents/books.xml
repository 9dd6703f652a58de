<catalogue>
  <book id="b1">
    <title>Knots for Beginners</title>
    <price>12.50</price>
  </book>
  <book id="b2">
    <title>An Atlas of Tides</title>
    <price>84.00</price>
  </book>
  <book id="b3">
    <title>The Keeper's Year</title>
    <price>24.00</price>
    <sold-out/>
  </book>
</catalogue>
