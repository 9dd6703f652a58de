<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>example-0042</identifier>
  <sender>warnings@coast.example</sender>
  <sent>2030-01-15T06:00:00+00:00</sent>
  <status>Exercise</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <info>
    <category>Met</category>
    <event>Storm surge</event>
    <urgency>Expected</urgency>
    <severity>Extreme</severity>
    <certainty>Likely</certainty>
    <headline>Leave low ground on the north shore by noon</headline>
  </info>
  <info>
    <category>Met</category>
    <event>Fog</event>
    <urgency>Future</urgency>
    <severity>Minor</severity>
    <certainty>Possible</certainty>
    <headline>Patchy fog inland after dark</headline>
  </info>
</alert>
