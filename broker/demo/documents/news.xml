<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0">
  <channel>
    <title>Harbour Gazette</title>
    <link>https://gazette.example/</link>
    <description>News from the coast</description>
    <item>
      <title>Ferries cancelled as storm nears the islands</title>
      <category>weather</category>
    </item>
    <item>
      <title>Lighthouse caf&eacute; opens for the summer</title>
      <category>food</category>
    </item>
    <item>
      <title>Sea wall held through last night's storm</title>
      <category>weather</category>
    </item>
  </channel>
</rss>
