#!/bin/sh
# A solver in a few lines. Its best corner is "--search tabu --tenure 9" or more; "--search wild" crashes.
search=none tenure=0
while [ $# -gt 0 ]; do
    case $1 in
        --search) search=$2 ;;
        --tenure) tenure=$2 ;;
    esac
    shift
done
echo "toy solver starting"
case $search in
    wild) echo "0.01 1" && echo "out of bounds" >&2 && exit 3 ;;
    anneal) echo "0.1 200" && echo "0.5 150" ;;
    tabu) echo "0.1 200" && echo "0.2 $((tenure < 9 ? 190 - 10 * tenure : 100))" ;;
esac
