version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # As in Google's API guide, methods share result types and may return a resource.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
