-- $1 = 4
select
  (
    json_build_array(
      null,
      (
        select
          count(*)
        from
          "articles"
        where
          ("articles"."rating" >= $1)
      ),
      null
    )
  )::text;
