<order id="A-1007">
  <customer>North Shore Chandlery</customer>
  <line><part>Mooring rope</part><amount>640</amount></line>
  <line><part>Anchor chain</part><amount>910</amount></line>
</order>
