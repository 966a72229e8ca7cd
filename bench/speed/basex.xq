(: Prints the median milliseconds of each line of $folder/paths, and writes its string values to
   $folder/1, $folder/2... Each run compiles its path anew, and may use the indexes. :)
declare variable $folder external;
declare variable $warm-ups as xs:integer external;
declare variable $runs as xs:integer external;

declare function local:values($path) {
  'for $node in db:open("bench")' || $path || ' return string($node)'
};

declare function local:times($path, $count) {
  let $query := 'sum((' || local:values($path) || ') ! string-length())'
  for $run in 1 to $count
  return prof:track(xquery:eval($query), map { 'memory': false() })?time
};

let $paths := file:read-text-lines($folder || '/paths')
return (
  (: All paths run before any is timed, so that the JVM has compiled what they share. :)
  prof:void(for $path in $paths return local:times($path, $warm-ups)),
  for $path at $place in $paths
  return (
    file:write-text-lines($folder || '/' || $place, xquery:eval(local:values($path))),
    sort(subsequence(local:times($path, $warm-ups + $runs), $warm-ups + 1))[$runs idiv 2 + 1]
  )
)
